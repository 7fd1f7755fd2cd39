import { Type } from 'typebox'
import { properties } from '../config/properties.ts'
import { FilePath } from '../config/types.ts'

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'off'] as const

export type LogLevel = (typeof LOG_LEVELS)[number]

export const LoggingProperties = properties('logging', {
  level: Type.Record(Type.String(), Type.Enum(LOG_LEVELS), {
    default: {},
    description:
      'The level of a logger, of those below it (`orm` covers `orm.sql`), of a group, or of `root`, which is `info`.',
  }),
  group: Type.Record(Type.String(), Type.Array(Type.String()), {
    default: {},
    description: 'Loggers whose level is set together, as `logging.level.<group>`.',
  }),
  format: Type.Enum(['auto', 'pretty', 'json'], {
    default: 'auto',
    description:
      'How the console is written. `auto` is `pretty` on a terminal, and `json` elsewhere.',
  }),
  file: Type.Object({
    name: Type.Optional(
      FilePath({ description: 'A file that receives the log too, as JSON lines.' }),
    ),
    path: Type.Optional(
      FilePath({ description: 'Instead of a name: the folder for a file `leaven.log`.' }),
    ),
  }),
})
