import { Type } from 'typebox'
import { type Properties, properties } from '../config/properties.ts'
import { Duration } from '../config/types.ts'
import { define } from '../diagnostics/definition.ts'
import { callSite } from '../diagnostics/site.ts'
import { LoggingProperties } from '../logging/properties.ts'

const names = (description: string) => Type.Optional(Type.Array(Type.String(), { description }))

export const CoreProperties = properties('leaven', {
  application: Type.Object({
    name: Type.Optional(
      Type.String({
        description: "The application's name. Defaults to the one in `package.json`.",
      }),
    ),
  }),
  main: Type.Object({
    bannerMode: Type.Optional(
      Type.Enum(['console', 'log', 'off'], {
        description:
          'Where the banner goes. Unset, it is printed on a terminal, or if there is a `banner.txt`.',
      }),
    ),
    webApplicationType: Type.Enum(['web', 'none', 'servlet', 'reactive'], {
      default: 'web',
      description:
        "With `none`, nothing listens. Spring Boot's `servlet` and `reactive` mean `web`.",
    }),
    slowBeanThreshold: Duration({
      default: '3s',
      description: 'A bean that takes longer to create is logged by name.',
    }),
    beanTimeout: Duration({
      default: '10m',
      description: 'A bean that takes longer to create stops start-up.',
    }),
  }),
  lifecycle: Type.Object({
    timeoutPerShutdownPhase: Duration({
      default: '30s',
      description: 'How long shutdown waits for listeners, then for requests, then for beans.',
    }),
  }),
  config: Type.Object({
    strict: Type.Boolean({ default: false, description: 'Whether an unknown key stops start-up.' }),
  }),
})

/** Apart from the rest, because it is needed before the other groups are known. */
export const AutoconfigureProperties = properties('leaven.autoconfigure', {
  enabled: Type.Boolean({ default: true, description: 'Whether discovered starters are used.' }),
  exclude: Type.Array(Type.String(), { default: [], description: 'Starters to leave out.' }),
})

/** Read while the files are loaded, and never bound. They are here for the docs and for editors. */
const LoaderProperties = properties('leaven', {
  config: Type.Object({
    name: names('The base names of the files, instead of `application`. Not read from a file.'),
    location: names('Files and folders to read instead of the usual ones. Not read from a file.'),
    additionalLocation: names('Files and folders to read as well. Not read from a file.'),
    import: names(
      'More files to read, each with an optional `optional:`, `file:` or `configtree:`.',
    ),
    activate: Type.Object({
      onProfile: names('The document applies only if one of these profile expressions holds.'),
      onCloudPlatform: Type.Optional(
        Type.Enum(['kubernetes', 'heroku', 'cloud-foundry', 'nomad', 'none'], {
          description: 'The document applies only on this platform.',
        }),
      ),
    }),
  }),
  profiles: Type.Object({
    active: names('The active profiles. A later one beats an earlier one.'),
    include: names('Profiles that are active as well, whatever `active` says.'),
    default: names('The profiles that apply while none is active, instead of `default`.'),
    group: Type.Record(Type.String(), Type.Array(Type.String()), {
      description: 'Profiles that are switched on together with the named one.',
    }),
  }),
})

/** The one property without a prefix. */
export const DebugProperty: Properties<boolean> = define({
  kind: 'properties',
  name: 'debug',
  prefix: 'debug',
  site: callSite(),
  schema: {
    type: 'boolean',
    default: false,
    description: 'Prints the conditions report, and the stack of a failure.',
  },
})

export const BOUND_CORE_GROUPS: readonly Properties[] = [
  DebugProperty,
  CoreProperties,
  AutoconfigureProperties,
  LoggingProperties,
]
export const DOCUMENTED_CORE_GROUPS: readonly Properties[] = [
  ...BOUND_CORE_GROUPS,
  LoaderProperties,
]
