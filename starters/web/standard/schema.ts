/** What Leaven reads of a schema of Zod, Valibot, ArkType and their kin. See standardschema.dev. */
export interface StandardSchema {
  readonly '~standard': {
    readonly vendor: string
    readonly validate: (value: unknown) => Outcome | Promise<Outcome>
    readonly jsonSchema?: Readonly<
      Record<Side, (options: { target: string; libraryOptions?: object }) => JsonSchema>
    >
  }
}

/** What a schema takes, or what it gives. They differ where it has defaults or transformations. */
export type Side = 'input' | 'output'

export type JsonSchema = Record<string, unknown>

export type Outcome =
  | { readonly value: unknown; readonly issues?: undefined }
  | { readonly issues: readonly Issue[] }

export interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[]
  /** Zod's list of the fields that a strict object refused. */
  readonly keys?: readonly string[]
}

/** What `z.toJSONSchema` returns has the mark too, and is JSON Schema all the same. */
export function isStandard(schema: unknown): schema is StandardSchema {
  const object = Object(schema) as Partial<StandardSchema>
  if (!('~standard' in object) || Object.hasOwn(object, '$schema')) return false
  // For OpenAPI 3.0 it writes no `$schema`.
  return Object.getPrototypeOf(object) !== Object.prototype || object['~standard']?.vendor !== 'zod'
}
