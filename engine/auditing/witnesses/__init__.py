"""From a suspect case to a witness: shrink it, then confirm it in the Mesa model."""
