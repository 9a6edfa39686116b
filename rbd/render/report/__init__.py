"""The HTML report: `content` is what goes into it, `page` writes it, and the templates lay it out."""
