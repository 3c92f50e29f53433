format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/scheuer
      - file: book/tabata
      - file: book/zijlstra
      - file: book/dohi
      - file: book/castro
