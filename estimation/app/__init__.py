"""The local page of `estimate app`. It calls the public functions, and holds no statistics."""
