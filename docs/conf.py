project = "ssmtax"
author = copyright = "The ssmtax developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 2
myst_dmath_allow_space = False  # so that two amounts in R$ are not a formula
autodoc_typehints = "none"
autodoc_inherit_docstrings = False
default_role = "code"
