site_name: simmerx
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
hooks:
  - scripts/site_hooks.py
markdown_extensions:
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [build/typing]
          options:
            show_source: false
            show_root_toc_entry: false
            show_bases: false
            members_order: alphabetical
            filters: ["!^_", "!^(check|spell|draw|domain|serial_mesh|mesh_inputs|written_keys|model_.*)$"]
            docstring_options: { warnings: false }
