"""Print results as Markdown tables."""


def table(*headings):
    print("\n| " + " | ".join(headings) + " |\n|" + " --- |" * len(headings))


def row(*cells):
    text = (f"{cell:.2g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(text) + " |", flush=True)
