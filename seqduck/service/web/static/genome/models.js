// Turning rows into what is drawn: a gene, its transcript, exons and CDS become one shape.

const piecesOf = (row, blocks = row.blocks) =>
  (blocks ?? [row]).map(({ start_pos, end_pos }) => [start_pos + row.shift, end_pos + row.shift]);

/** `pieces` are drawn at full height, and `thin` ones, the untranslated exons, at half. */
export const shapeOf = (row) => ({
  row,
  label: row.label ?? row.feature_type ?? "",
  kind: row.feature_type,
  start: row.start_pos + row.shift,
  end: row.end_pos + row.shift,
  pieces: piecesOf(row),
  thin: [],
});

/** Rows are features, or transcripts of the gene model. A gene gives way to one that spans it. */
export function geneModels(rows) {
  const shapes = rows.map(shapeOf);
  const transcripts = Map.groupBy(shapes, ({ row }) => `${row.gene_feature_id} ${row.shift}`);
  const children = Map.groupBy(shapes, ({ row }) => row.parents?.[0]);
  for (const shape of shapes.filter(({ row }) => row.cds_blocks)) {
    const pieces = piecesOf({ shift: shape.row.shift + shape.row.turn }, shape.row.cds_blocks);
    const thin = String(pieces) === String(shape.pieces) ? [] : shape.pieces;
    Object.assign(shape, { pieces, thin, isCoding: true });
  }
  return shapes.filter((shape) => {
    const heirs = transcripts.get(`${shape.row.feature_id} ${shape.row.shift}`);
    if (!heirs) return true;
    // A signal peptide or a domain often has no name but its gene's.
    for (const child of children.get(shape.row.identifier) ?? [])
      if (child.label === shape.label) child.label = child.kind;
    const spans = (heir) => heir.start === shape.start && heir.end === shape.end;
    if (heirs.length === 1 && spans(heirs[0])) heirs[0].label = shape.row.label ?? heirs[0].label;
    return !heirs.some(spans);
  });
}
