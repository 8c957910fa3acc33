"""Feeds damaged input to every parser and reader, and checks what each promises."""
