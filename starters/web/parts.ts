/** The parts of a request, in the order in which Fastify validates them. */
export const PARTS = [
  { part: 'params', field: 'params', place: 'path' },
  { part: 'body', field: 'body', place: 'body' },
  { part: 'querystring', field: 'query', place: 'query' },
  { part: 'headers', field: 'headers', place: 'header' },
] as const

/** Fastify's name for a part. */
export type PartName = (typeof PARTS)[number]['part']
