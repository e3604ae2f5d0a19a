"""Everyday names that stand for materials whose conductivities differ several times over."""

# A name, and the entries of the library that it may mean. It is refused.
REFUSED = {
    ("fibreglass", "glass fibre"): ("glass wool", "glass-reinforced polyester"),
    ("polystyrene",): ("solid polystyrene", "EPS", "XPS"),
    ("polyurethane", "PU"): ("polyurethane foam", "solid polyurethane"),
    ("polyester",): ("polyester resin", "glass-reinforced polyester"),
    ("foam",): ("polyurethane foam", "EPS", "polyethylene foam", "foam rubber"),
    ("filled polypropylene", "filled PP"): ("talc-filled polypropylene", "PP-TD40", "glass-filled polypropylene"),
    ("magnesia",): ("compacted MgO", "dense MgO"),
}
# A name of the library's, and what else people mean by it. It is taken, with a warning.
DOUBTFUL = {"ceramic": ("alumina", "glass ceramic"), "PUR": ("solid polyurethane",)}
