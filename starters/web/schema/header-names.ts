import type { Document, Schema } from './normalize.ts'

/** Node.js gives the names of headers in lower case. */
export function withLowerCaseNames({ root, definitions }: Document): Document {
  const entries = Object.entries(definitions).map(([id, it]) => [id, visit(it)] as const)
  return { root: visit(root), definitions: Object.fromEntries(entries) }
}

function visit(schema: Schema): Schema {
  const { properties, required, dependencies } = schema
  const nested = Object.entries(schema)
    .filter(([keyword]) => /^(?:(?:all|any|one)Of|not|if|then|else)$/.test(keyword))
    .map(([keyword, it]) => [keyword, Array.isArray(it) ? it.map(visit) : visit(it as Schema)])
  return {
    ...schema,
    ...(Object.fromEntries(nested) as Schema),
    ...(properties && { properties: renamed(properties, (it) => it) }),
    ...(required && { required: required.map(lower) }),
    ...(dependencies && {
      dependencies: renamed(dependencies, (it) => (Array.isArray(it) ? it.map(lower) : visit(it))),
    }),
  }
}

function renamed<T>(byName: Readonly<Record<string, T>>, change: (it: T) => T): Record<string, T> {
  return Object.fromEntries(Object.entries(byName).map(([name, it]) => [lower(name), change(it)]))
}

function lower(name: string): string {
  return name.toLowerCase()
}
