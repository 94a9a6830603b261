"""Print results as Markdown tables."""


def print_table(title, rows):
    """Print dicts that share their keys."""
    cells = [list(rows[0]), ["---"] * len(rows[0]), *([*row.values()] for row in rows)]
    print(f"\n{title}\n")
    for line in cells:
        print("| " + " | ".join(map(str, line)) + " |", flush=True)


def percent(hits):
    """Format the share of true values."""
    return f"{100 * sum(hits) / len(hits):.1f}"
