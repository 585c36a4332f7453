"""The experiments of Ochoa, Jacob, Mandrà and Katzgraber, "Feeding the multitude". See docs/paper.md."""
