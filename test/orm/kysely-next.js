// With `node --import`, this makes every import of Kysely one of its next version.
import { register } from 'node:module'

const hook = `export const resolve = (name, context, next) =>
  next(name === 'kysely' ? 'kysely-next' : name, context)`
register(`data:text/javascript,${encodeURIComponent(hook)}`)
