"""The commands' pages, from templates. Whatever they are given stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

_TEMPLATES = Environment(
    loader=PackageLoader("maintlib.runner"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def render(template: str, **values: object) -> str:
    """A file of templates/, filled in. Every value is escaped, unless the template says `safe`."""
    # A file's name may hold bytes that are not UTF-8, which no page can.
    return _TEMPLATES.get_template(template).render(values).encode(errors="replace").decode()
