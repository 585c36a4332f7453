"""The table that each application prints: a measure with the child alone and with the composite."""


def heading(title):
    print(f"\n{title}\n  {'':38}{'child alone':>14}{'composite':>14}")


def compare(measure, child, composite, *, better=None, margin=0.0, style=",g"):
    """Print a row, and judge it if `better` is `min` or `max`. A difference within `margin` is no gain."""
    if better is None:
        verdict = ""
    elif abs(composite - child) <= margin:
        verdict = "no gain"
    else:
        verdict = "gain" if better(child, composite) == composite else "no gain: worse"
    print(f"  {measure:38}{child:>14{style}}{composite:>14{style}}   {verdict}".rstrip())


def note_exact_solve(complete):
    """Say so where the result owes nothing to the child's samples."""
    if complete:
        print("  This model was solved exactly: any child would give the same lowest states.")
