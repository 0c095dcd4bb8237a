"""Finding how days differ from their mean: the steps of `fit_random_rate`, in the order of docs/methods.md."""
