import { toStandardJsonSchema } from '@valibot/to-json-schema'
import { type } from 'arktype'
import * as v from 'valibot'
import { z } from 'zod'

const valibot = {
  id: v.object({ id: v.number() }),
  user: v.object({ name: v.string(), address: v.object({ city: v.string() }) }),
  search: v.object({
    page: v.optional(v.number(), 1),
    tags: v.optional(v.array(v.string())),
    filter: v.optional(v.object({ open: v.boolean() })),
  }),
  count: v.object({ 'X-Count': v.number() }),
  length: v.object({
    word: v.pipe(
      v.string(),
      v.transform((word) => word.length),
    ),
  }),
  strict: v.strictObject({ id: v.number() }),
  photo: v.object({ year: v.number(), meta: v.object({ title: v.string() }), file: v.file() }),
  password: v.object({ password: v.pipe(v.string(), v.regex(/\d/)) }),
  patch: v.partial(v.object({ title: v.string(), status: v.optional(v.string(), 'draft') })),
  row: v.object({ id: v.bigint(), at: v.date(), name: v.pipe(v.string(), v.trim()) }),
  list: v.array(v.object({ id: v.number(), owner: v.nullable(v.object({ name: v.string() })) })),
  opaque: v.pipe(
    v.object({ id: v.number() }),
    v.transform((it) => it),
  ),
}

/** The same schemas in each library. */
export const LIBRARIES = {
  Zod: {
    id: z.object({ id: z.number() }),
    user: z.object({ name: z.string(), address: z.object({ city: z.string() }) }),
    search: z.object({
      page: z.number().default(1),
      tags: z.array(z.string()).optional(),
      filter: z.object({ open: z.boolean() }).optional(),
    }),
    count: z.object({ 'X-Count': z.number() }),
    length: z.object({ word: z.string().transform((word) => word.length) }),
    strict: z.strictObject({ id: z.number() }),
    photo: z.object({
      year: z.number(),
      meta: z.object({ title: z.string() }),
      file: z.instanceof(File),
    }),
    password: z.object({ password: z.string().regex(/\d/) }),
    patch: z.object({ title: z.string(), status: z.string().default('draft') }).partial(),
    row: z.object({ id: z.bigint(), at: z.date(), name: z.string().regex(/^[a-z]+$/i) }),
    list: z.array(z.object({ id: z.number(), owner: z.object({ name: z.string() }).nullable() })),
    opaque: z.object({ id: z.number() }).transform((it) => it),
  },
  ArkType: {
    id: type({ id: 'number' }),
    user: type({ name: 'string', address: { city: 'string' } }),
    search: type({ page: 'number = 1', 'tags?': 'string[]', 'filter?': { open: 'boolean' } }),
    count: type({ 'X-Count': 'number' }),
    length: type({ word: type('string').pipe((word) => word.length) }),
    strict: type({ id: 'number', '+': 'reject' }),
    photo: type({ year: 'number', meta: { title: 'string' }, file: 'File' }),
    password: type({ password: /\d/ }),
    patch: type({ title: 'string', status: "string = 'draft'" }).partial(),
    row: type({ id: 'bigint', at: 'Date', name: 'string' }),
    list: type({ id: 'number', owner: type({ name: 'string' }).or('null') }).array(),
    opaque: type({ id: 'number' }).pipe((it) => it),
  },
  Valibot: valibot,
  'Valibot with a JSON Schema form': Object.fromEntries(
    Object.entries(valibot).map(([name, schema]) => [name, toStandardJsonSchema(schema)]),
  ),
}
