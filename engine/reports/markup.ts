const entities: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Text for HTML or SVG. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"]/g, (character) => entities[character]);
}

const texSpecials: Record<string, string> = {
  '\\': '\\textbackslash{}',
  '^': '\\^{}',
  '~': '\\~{}',
  α: '$\\alpha$',
  ε: '$\\epsilon$',
  '₀': '$_0$',
  '÷': '$\\div$',
};

export function escapeTex(text: string): string {
  return text.replace(/[\\^~αε₀÷]|[&%$#_{}]/g, (character) => texSpecials[character] ?? `\\${character}`);
}
