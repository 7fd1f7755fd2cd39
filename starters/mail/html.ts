type Value = Html | string | number | bigint | boolean | URL | null | undefined | readonly Value[]

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
}

/** Markup that the `html` tag made, and that it will not escape again. */
export class Html {
  readonly #markup: string

  constructor(markup: string) {
    this.#markup = markup
  }

  toString(): string {
    return this.#markup
  }

  toJSON(): string {
    return this.#markup
  }
}

/**
 * Writes HTML in which every value stays text. Lists are joined, other `html` is kept as it is, and
 * `null`, `undefined` and `false` leave nothing. Put attribute values in quotes.
 *
 * @example
 * html`<p>Hello, ${name}</p><ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`
 */
export function html(template: TemplateStringsArray, ...values: readonly Value[]): Html {
  // A piece with a malformed escape, such as the \2014 of CSS, exists only in its raw form.
  const raw = template.map((piece, index) => piece ?? template.raw[index])
  return new Html(String.raw({ raw }, ...values.map(markupOf)))
}

function markupOf(value: Value): string {
  if (value instanceof Html) return value.toString()
  if (Array.isArray(value)) return value.map(markupOf).join('')
  if (value === null || value === undefined || value === false) return ''
  return value.toString().replace(/[&<>"']/g, (character) => ENTITIES[character]!)
}
