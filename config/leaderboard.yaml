# ./run leaderboard: every method on the mean of every real data set. See docs/leaderboard.md.

# Unless you give these lists, the studies in `run` and the plug-ins are added to them.
leaderboard:
  studies:
    [forest, galaxies, wine, housing, alphafold, census, genes, tree_cover, house_prices,
     disability, galaxy_types, arena, moral_machine, summeval, politeness, open_qa, films]
  # No constant of any method was set on these, so the report also ranks on them apart.
  untouched: [politeness, open_qa, films]
  methods:
    - classical
    - ppi
    - ppi++
    - part(depth=1, interval=paper)
    - part(depth=2, interval=paper)
    - part(depth=1, interval=full)
    - part(depth=2, interval=full)
    - part(depth=cv)
    - stratified
    - reppi
    - cross-ppi
    - ppboot
    - auto
  n: [50, 100, 300, 1000]
  max_rows: 20000
  # These two studies ask other questions, and have no features of their own.
  features:
    alphafold: [phosphorylated, ubiquitinated, acetylated]
    census: [age, sex]
