"""An analysis's record as terminal text, HTML, Markdown, figures and files."""
