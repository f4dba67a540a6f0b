"""Results as HTML tables, for Jupyter."""

from collections.abc import Iterable
from html import escape

from outbid.market.runtime.printable import printable


def html_table(
    header: Iterable[object], rows: Iterable[Iterable[object]], caption: str = ""
) -> str:
    def line(cells: Iterable[object], tag: str) -> str:
        texts = (escape(printable(cell)) for cell in cells)
        inner = "".join(f'<{tag} style="text-align:left">{text}</{tag}>' for text in texts)
        return f"<tr>{inner}</tr>"

    body = "".join(line(row, "td") for row in rows)
    # The class keeps Jupyter from reading dollar signs in a name as mathematics.
    head = f"<thead>{line(header, 'th')}</thead>"
    if caption:
        style = "caption-side:top;text-align:left;color:inherit"
        head = f'<caption style="{style}">{escape(printable(caption))}</caption>{head}'
    return f'<table class="tex2jax_ignore">{head}<tbody>{body}</tbody></table>'
