"""Link ratios, development patterns and expected ultimates, as every method uses them."""
