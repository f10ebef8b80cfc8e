"""A `Result` as terminal text, HTML, Markdown, figures and files."""
