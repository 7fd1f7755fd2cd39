import { formOf, type Library } from './library.ts'
import type { JsonSchema } from './schema.ts'

interface ArkGap {
  readonly code: string
  readonly base: JsonSchema
  readonly domain?: string
  readonly proto?: { readonly name: string }
}

export const arktype: Library = {
  options: (use) => ({
    fallback: ({ code, base, domain, proto }: ArkGap) =>
      /^(?:date|domain|proto)$/.test(code) ? formOf(proto?.name ?? domain ?? code, use) : base,
  }),
  keepsUndeclared: true,
  // `.partial()` leaves no trace on a field with a default, only on its neighbours.
  partial: { side: 'input', has: (_name, required) => required.length === 0 },
}
