"""What the results that have a page share."""

from html import escape

from outbid.experiments.reading.text import PathLike
from outbid.experiments.writing.files import write_text


class Paged:
    """A result with a page, which a notebook shows unless the result has a table instead."""

    def save_html(self, path: PathLike) -> None:
        """Write all of it to `path`, as one page that needs no network."""
        write_text(path, self._page())

    def _page(self) -> str:
        from outbid.experiments.views.pages import page

        return page(self)

    def _repr_html_(self) -> str:
        """In a frame, kept apart from the notebook's own styles and keys."""
        style, page = "width:100%;height:640px;border:0", escape(self._page())
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
