"""The documentation site: `make docs`."""

import sys
from pathlib import Path

import simcred_nb

sys.path.insert(0, str(Path(__file__).with_name("_extensions")))

project, version = "simcred_nb", simcred_nb.__version__
extensions = ["sphinx.ext.autodoc", "myst_nb", "sphinx_design", "docstrings", "gallery", "mathml"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "force"
nb_execution_excludepatterns = ["gallery/*"]  # they come executed
nb_execution_in_temp = nb_execution_raise_on_error = True
nb_execution_timeout = 600  # the first fit compiles
nb_output_stderr = "remove"  # progress bars
nb_render_markdown_format = "myst"

default_role = "code"
add_module_names = toc_object_entries = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autodoc_inherit_docstrings = False

html_theme, html_title = "furo", project
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
html_static_path, html_css_files = ["_static"], ["site.css"]
