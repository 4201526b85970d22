"""Which items of a catalog are unpublished, drafts or hidden, by whatever column says so."""

from app.files.meaning import looks
from app.files.meaning.layout import Layout

_YES, _NO = {"true", "1", "yes", "y"}, {"false", "0", "no", "n"}
_LIVE = {
    "active",
    "publish",
    "published",
    "visible",
    "live",
    "enabled",
    "public",
    "catalog",
    "search",
}
_NOT_LIVE = {
    "draft",
    "archived",
    "unlisted",
    "private",
    "pending",
    "future",
    "trash",
    "hidden",
    "unpublished",
    "inactive",
    "disabled",
}
# For some names of columns, the values that show an item and those that hide it.
_MEANINGS = {
    "published ispublished publishedononlinestore visible isvisible active isactive enabled": (
        _YES,
        {*_NO, "-1"},
    ),
    "draft isdraft archived isarchived ishidden unpublished": (_NO, _YES),
    "status poststatus productstatus visibility visibilityincatalog catalogvisibility": (
        _LIVE,
        _NOT_LIVE,
    ),
}


class VisibilityReader:
    """A column counts only if its values agree: `published` may be a year, and `status` a stock."""

    def __init__(self, layout: Layout) -> None:
        is_open = layout.header and "hidden" not in (*layout.fields, *layout.given)
        self.hiding: dict[int, set[str]] = {}
        for column in layout.free if is_open else ():
            for names, (showing, hiding) in _MEANINGS.items():
                if layout.names[column] in names.split():
                    cells = [cell.lstrip("'").lower() for cell in layout.sample(column)]
                    if looks.mostly((showing | hiding).__contains__, cells):
                        self.hiding[column] = hiding

    def __call__(self, cells: list[str]) -> bool | None:
        """Whether the row's item is hidden; None if the row does not say."""
        said = [
            value in hiding
            for k, hiding in self.hiding.items()
            if (value := cells[k].strip().lstrip("'").lower())
        ]
        return any(said) if said else None
