import type { Operation } from './operation.ts'

/** One way to call a route: `/users/{id}`, and the parameters in it. */
export interface Template {
  readonly path: string
  readonly parameters: readonly string[]
}

/** OpenAPI has no wildcard, and `{*}` means something else to those who expand templates. */
const WILDCARD = 'wildcard'

/**
 * Takes a path as `formatParamUrl` writes it. A path parameter is always required in OpenAPI, so a
 * route whose last one is optional has two templates.
 */
export function templatesOf(formatted: string): Template[] {
  const full = formatted.replace('{*}', `{${WILDCARD}}`).replace(/\?$/, '')
  const paths = formatted.endsWith('?') ? [full, full.replace(/\/[^/]*$/, '') || '/'] : [full]
  return paths.map((path) => ({ path, parameters: path.match(/(?<=\{)[^{}]+(?=\})/g) ?? [] }))
}

/** Gives an operation exactly the path parameters of a template. One without a schema is text. */
export function fitted(operation: Operation, template: Template): Operation {
  const { parameters: all = [] } = operation
  const inPath = template.parameters.map((name) => {
    const isMeant = (it: string): boolean => it === name || (it === '*' && name === WILDCARD)
    const declared = all.find((it) => it.in === 'path' && isMeant(it.name))
    return { schema: { type: 'string' }, ...declared, name, in: 'path', required: true }
  })
  const parameters = [...inPath, ...all.filter((it) => it.in !== 'path')]
  return { ...operation, parameters: parameters.length > 0 ? parameters : undefined }
}
