"""Writing a finite transition-class model in the PRISM language."""
