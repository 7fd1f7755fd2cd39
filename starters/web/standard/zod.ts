import { formOf, type Library } from './library.ts'
import type { Issue, JsonSchema } from './schema.ts'

interface ZodSchema {
  safeParseAsync?(value: unknown): Promise<{ data?: unknown; error?: { issues: Issue[] } }>
}

interface ZodPart {
  readonly _zod: {
    readonly def: { readonly type: string; readonly in?: ZodPart }
    readonly bag: { readonly Class?: { readonly name: string } }
  }
}

export const zod: Library = {
  options: (use) => ({
    unrepresentable: 'any',
    override({ zodSchema, jsonSchema }: { zodSchema: ZodPart; jsonSchema: JsonSchema }) {
      const { def, bag } = zodSchema._zod
      if (/^(?:date|bigint|void|undefined|custom|transform|map|set)$/.test(def.type)) {
        // `.meta()` may have given it a form.
        if (!jsonSchema.type) Object.assign(jsonSchema, formOf(bag.Class?.name ?? def.type, use))
      }
      if (def.type === 'tuple' && use === 'filter') jsonSchema.additionalItems ??= false
      if (use !== 'read') return
      const first = (def.in ?? zodSchema)._zod.def.type
      // `z.preprocess` shows what comes out of its function, which wants the value as it was sent.
      if (def.in && first === 'transform') for (const key in jsonSchema) delete jsonSchema[key]
      if (first === 'default' || first === 'prefault') jsonSchema.default ??= null
    },
  }),
  // The standard's first tries to be synchronous. It would run an asynchronous check twice, and
  // leave the first call's rejection unhandled, which ends the process.
  validate: (schema: ZodSchema, value) =>
    schema
      .safeParseAsync?.(value)
      .then(({ data, error }) => (error ? { issues: error.issues } : { value: data })),
  partial: { side: 'output', has: (name, required) => !required.includes(name) },
}
