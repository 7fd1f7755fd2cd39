import type { RouteOptions } from 'fastify'
import type { Guard, RouteInfo } from 'leaven/web'
import { type Operation, operationOf } from './operation.ts'
import { patchDescriber } from './patch.ts'
import { fitted, templatesOf } from './paths.ts'
import { PROBLEM, withProblems } from './problems.ts'
import { type Schema, Schemas, unusedName } from './schemas.ts'
import { securityOf, securitySchemes } from './security.ts'

export interface Document {
  readonly paths: Readonly<Record<string, Readonly<Record<string, Operation>>>>
  readonly components: { readonly schemas: Schema; readonly securitySchemes?: object }
}

/** A route that belongs in the document, with its path as `@fastify/swagger` writes it. */
export interface Listed {
  readonly route: RouteOptions
  readonly path: string
  /** Without this, `@fastify/swagger` has described it. */
  readonly info: RouteInfo | undefined
}

export interface Policies {
  readonly guard: Guard | undefined
  /** False if the application renders its errors itself. */
  readonly sendsProblems: boolean
  readonly badInputStatus: number
}

/** The others have no place in OpenAPI 3.1. */
const METHODS = ['get', 'put', 'post', 'delete', 'options', 'head', 'patch', 'trace']

/**
 * Takes what `@fastify/swagger` made of the plain routes and adds the controllers' routes. Each
 * operation gets an id of its own, what the guard asks of its callers, and its errors.
 */
export function complete(
  draft: Document,
  routes: readonly Listed[],
  policies: Policies,
  shared: Schema,
): Document {
  const { guard, sendsProblems, badInputStatus } = policies
  const schemas = new Schemas(draft.components.schemas, shared)
  const errorContent = sendsProblems
    ? { 'application/problem+json': { schema: schemas.add(PROBLEM, 'Problem') } }
    : { '*/*': { schema: {} } }
  const paths: Record<string, Record<string, Operation>> = {}
  const ids = new Set<string>()
  const asPatch = patchDescriber(schemas)

  for (const { route, path, info } of routes) {
    const { auth } = route.config ?? {}
    const methods = [route.method].flat().map((method) => method.toLowerCase())
    for (const method of methods.filter((it) => METHODS.includes(it))) {
      for (const template of templatesOf(path)) {
        const described = info ? operationOf(info, schemas) : draft.paths[path]![method]!
        const operation = fitted(method === 'patch' ? asPatch(described) : described, template)
        const wanted = operation.operationId ?? idOf(method, template.path)
        const operationId = unusedName(wanted, (id) => ids.has(id))
        ids.add(operationId)
        const security = guard && securityOf(guard, route.url, auth)
        const item = (paths[template.path] ??= {})
        item[method] = withProblems(
          { ...operation, operationId, security },
          errorContent,
          badInputStatus,
        )
      }
    }
  }
  const components = {
    schemas: schemas.components,
    securitySchemes: guard && securitySchemes(guard),
  }
  // This drops what is undefined, and shares nothing with the routes' own schemas.
  return JSON.parse(JSON.stringify({ ...draft, paths, components })) as Document
}

/** `get.files.name` for `GET /files/{name}`. */
function idOf(method: string, path: string): string {
  return [method, ...(path.match(/[\p{L}\p{N}_-]+/gu) ?? [])].join('.')
}
