import type { JsonSchema, Outcome } from './schema.ts'

/**
 * What a JSON Schema form is for. One that `filter`s a response must say which fields may be shown,
 * or fail. In the others, what JSON Schema cannot express is left open.
 */
export type Use = 'filter' | 'describe' | 'read'

/** What the standard leaves to each library. One that is not listed works by the standard alone. */
export interface Library {
  /** The `libraryOptions` that give dates, bigints and files the form that they have on the wire. */
  options?(use: Use): object
  /** Enough of a form to convert text by, for a schema that has none. */
  sketch?(schema: object): JsonSchema
  /** In the place of the standard's `validate`, where that may be awaited. */
  validate?(schema: object, value: unknown): Promise<Outcome> | undefined
  /** Whether its validator passes on the fields that an object does not declare. */
  readonly keepsUndeclared?: boolean
  /** If its partial objects still fill in defaults: how to tell such a field, and in which form. */
  readonly partial?: {
    readonly side: 'input' | 'output'
    has(name: string, required: readonly string[]): boolean
  }
}

/** Tells the form of `undefined` from that of `null`. */
export const ABSENT = 'absent'

const WIRE_FORMS: Readonly<Record<string, JsonSchema>> = {
  date: { type: 'string', format: 'date-time' },
  bigint: { type: 'integer' },
  file: { type: 'string', format: 'binary' },
  blob: { type: 'string', format: 'binary' },
  void: { type: 'null' },
  undefined: { type: 'null' },
}

/** The form of a part that JSON Schema has no type for, by its library's or its class's name. */
export function formOf(kind: string, use: Use): JsonSchema {
  const form = WIRE_FORMS[kind.toLowerCase()]
  if (form?.type === 'null' && use === 'filter') return { ...form, $comment: ABSENT }
  if (form || use !== 'filter') return { ...form }
  throw new Error(`a part of the kind '${kind}' does not say which fields it has`)
}
