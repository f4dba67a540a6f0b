"""Results for people: terminal, pages and plots. Users' text stays text in all of them."""
