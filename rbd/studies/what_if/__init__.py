"""The data behind the report's live panel: `cases` has the formulas, `sliders` the inputs, and `panel` joins them."""
