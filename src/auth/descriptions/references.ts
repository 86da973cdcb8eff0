/** Matches `${env:NAME}`, `${file:PATH}`, `${file:PATH:KEY}` and `{{secrets/SCOPE/KEY}}`, and captures nothing. */
const REFERENCE = /\$\{(?:env|file):[^}]*\}|\{\{\s*secrets\/[^}]*\}\}/

/** Cuts text at its secret references: even positions hold literal text, odd ones a reference. */
export function splitAtReferences(text: string): string[] {
  return text.split(new RegExp(`(${REFERENCE.source})`))
}

export function hasReference(text: string): boolean {
  return REFERENCE.test(text)
}

/** The pieces of `text` that are not references. */
export function literalParts(text: string): string[] {
  return text.split(REFERENCE).filter((part) => part.trim() !== '')
}
