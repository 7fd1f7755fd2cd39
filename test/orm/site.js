import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { appFor } from '../support/app.js'
import { folder } from '../support/folders.js'

export const CREATE = 'create table log (step varchar(20));\n'
export const logs = (step) => `insert into log values ('${step}');\n`

/** An application's folder, which can be edited and started again and again. */
export function site(t, target, files) {
  const root = folder(t, files)
  return {
    root,
    write: (name, text) => writeFileSync(join(root, name), text),
    start: ({ properties, ...options } = {}) =>
      appFor(t, {
        root,
        packages: ['kysely'],
        properties: { ...target.properties, ...properties },
        ...options,
      }),
    log: async () => (await target.query('select step from log')).map(({ step }) => step),
  }
}
