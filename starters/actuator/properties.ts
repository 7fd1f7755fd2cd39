import { DataSize, Duration, FilePath, properties, Type } from 'leaven'

const ACCESS = ['none', 'read-only', 'unrestricted'] as const
const SHOW = ['never', 'when-authorized', 'always'] as const
const STATUSES = ['DOWN', 'OUT_OF_SERVICE', 'UP', 'UNKNOWN'] as const

const names = (description: string, fallback: readonly string[] = []) =>
  Type.Array(Type.String(), { default: fallback, description })

const toggle = (fallback: boolean, description: string) =>
  Type.Object({ enabled: Type.Boolean({ default: fallback, description }) })

const roles = names(
  'For `when-authorized`: a caller needs one of these. Empty accepts any caller who is signed in.',
)

export const ManagementProperties = properties('management', {
  development: Type.Boolean({
    default: false,
    description:
      "Set by `leaven dev`. The endpoints answer only under the application's own host names, and hide the variables that it does not read.",
  }),
  endpoints: Type.Object({
    web: Type.Object({
      basePath: Type.String({ default: '/actuator', description: 'Where the endpoints are.' }),
      exposure: Type.Object({
        include: names('The ids of the endpoints to serve, or `*` for all.', ['health']),
        exclude: names('The ids of the endpoints not to serve, whatever `include` says.'),
      }),
      discovery: toggle(true, 'Whether the base path lists the endpoints.'),
      pathMapping: Type.Record(Type.String(), Type.String(), {
        default: {},
        description: 'The path of an endpoint, where it should not be its id.',
      }),
      roles: names(
        'The roles that every endpoint but `health` asks for. Needs the security starter.',
      ),
      allowedHosts: names(
        'Host names under which a browser may change something over plain HTTP, and under which `leaven dev` serves the endpoints, besides `localhost` and IP addresses.',
      ),
    }),
    access: Type.Object({
      default: Type.Optional(
        Type.Enum(ACCESS, {
          description:
            'The access to an endpoint that has none of its own. Unset is `unrestricted`.',
        }),
      ),
      maxPermitted: Type.Enum(ACCESS, {
        default: 'unrestricted',
        description: 'The most access that any endpoint gets. `read-only` refuses POST and DELETE.',
      }),
    }),
    enabledByDefault: Type.Boolean({
      default: true,
      description: '`false` is the older spelling of `management.endpoints.access.default=none`.',
    }),
  }),
  endpoint: Type.Record(
    Type.String(),
    Type.Object({
      access: Type.Optional(Type.Enum(ACCESS, { description: 'The access to one endpoint.' })),
      enabled: Type.Optional(
        Type.Boolean({ description: 'The older spelling of `access`: `unrestricted` or `none`.' }),
      ),
    }),
    { default: {}, description: 'The access to each endpoint, by id.' },
  ),
  health: Type.Record(
    Type.String(),
    Type.Object({
      enabled: Type.Optional(
        Type.Boolean({
          description: 'Whether an indicator runs. `defaults` stands for all others.',
        }),
      ),
    }),
    { default: {}, description: 'Switches for the health indicators, by name.' },
  ),
  info: Type.Object({
    build: toggle(true, "Whether `info` shows the application's name and version."),
    env: toggle(false, 'Whether `info` shows the properties under `info`.'),
    os: toggle(false, 'Whether `info` shows the operating system.'),
    process: toggle(false, 'Whether `info` shows the process and the version of Node.js.'),
    timeout: Duration({
      default: '3s',
      minimum: '1ms',
      description: 'How long the contributors may take before `info` answers 503.',
    }),
  }),
  metrics: Type.Object({
    tags: Type.Record(Type.String(), Type.String(), {
      default: {},
      description: 'Tags that every metric gets, such as `application`.',
    }),
  }),
  server: Type.Object({
    port: Type.Optional(
      Type.Integer({
        minimum: -1,
        maximum: 65_535,
        description:
          'Moves the endpoints to a server of their own. 0 picks a free port; -1 serves none.',
      }),
    ),
    address: Type.Optional(
      Type.String({ description: 'The address of that server. Unset is `server.address`.' }),
    ),
    basePath: Type.String({ default: '', description: 'A prefix for all paths of that server.' }),
  }),
})

const status = Type.Object({
  order: Type.Optional(
    Type.Array(Type.Enum(STATUSES), {
      description: 'Which status wins, worst first. Unset is DOWN, OUT_OF_SERVICE, UP, UNKNOWN.',
    }),
  ),
  httpMapping: Type.Record(Type.String(), Type.Integer({ minimum: 200, maximum: 599 }), {
    default: {},
    description: 'The HTTP status for a status. DOWN and OUT_OF_SERVICE give 503 unless set.',
  }),
})

const showComponents = Type.Optional(
  Type.Enum(SHOW, {
    description: 'Who sees the status of each indicator. Unset follows `show-details`.',
  }),
)

const group = Type.Object({
  include: names('The indicators of the group. Empty or `*` is all of them.'),
  exclude: names('The indicators to leave out.'),
  showDetails: Type.Optional(
    Type.Enum(SHOW, { description: "Who sees the group's details. Unset follows the endpoint." }),
  ),
  showComponents,
  roles,
  status,
  additionalPath: Type.Optional(
    Type.String({
      pattern: '^(server|management):/?[\\w.~-]+$',
      description:
        'One more path for the group, such as `server:/healthz` or `management:/healthz`.',
    }),
  ),
})

export const HealthProperties = properties('management.endpoint.health', {
  showDetails: Type.Enum(SHOW, {
    default: 'never',
    description: 'Who sees what the indicators report.',
  }),
  showComponents,
  roles,
  status,
  timeout: Duration({
    default: '3s',
    minimum: '1ms',
    description: 'How long an indicator may take before it counts as DOWN.',
  }),
  cache: Type.Object({
    timeToLive: Duration({
      default: '0s',
      minimum: 0,
      description: "How long an indicator's result is kept. The application's own state never is.",
    }),
  }),
  group: Type.Record(Type.String(), group, {
    default: {},
    description: 'Sets of indicators, each served as `health/<name>`.',
  }),
  validateGroupMembership: Type.Boolean({
    default: true,
    description: 'Whether a group that names an unknown indicator stops start-up.',
  }),
  probes: Type.Object({
    enabled: Type.Boolean({
      default: true,
      description: 'Whether there are the groups `liveness` and `readiness`.',
    }),
    addAdditionalPaths: Type.Boolean({
      default: false,
      description: "Whether they are also `/livez` and `/readyz` on the application's own server.",
    }),
    shutdownDelay: Duration({
      default: '0s',
      minimum: 0,
      description:
        'How long the server goes on accepting requests after readiness went down. Keep it below `leaven.lifecycle.timeout-per-shutdown-phase`.',
    }),
  }),
})

export const DiskSpaceProperties = properties('management.health.diskspace', {
  path: FilePath({ default: '.', description: 'A folder on the disk to watch.' }),
  threshold: DataSize({ default: '10MB', description: 'With less free space, health is DOWN.' }),
})

const values = {
  showValues: Type.Enum(SHOW, {
    default: 'never',
    description: 'Who sees the values. Secrets are masked for everyone.',
  }),
  roles,
}

export const EnvProperties = properties('management.endpoint.env', values)

export const ConfigPropsProperties = properties('management.endpoint.configprops', values)
