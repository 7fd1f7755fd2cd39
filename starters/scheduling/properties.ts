import { Duration, properties, Type } from 'leaven'

const interval = (description: string) => Type.Optional(Duration({ minimum: '1ms', description }))

export const SchedulingProperties = properties('leaven.scheduling', {
  enabled: Type.Boolean({ default: true, description: 'Whether this instance runs jobs.' }),
  zone: Type.String({
    default: 'UTC',
    description: 'The time zone of cron expressions that name none.',
  }),
  lease: Type.Object({
    store: Type.Optional(
      Type.Enum(['database', 'redis', 'memory'], {
        description:
          'Where the leases of exclusive jobs are kept. Unset: the first there is of MySQL or ' +
          'PostgreSQL, Redis, SQLite, and memory.',
      }),
    ),
    duration: Duration({
      default: '15s',
      minimum: '100ms',
      maximum: '1d',
      description: 'How long a lease outlives a holder that dies. A running job renews it.',
    }),
  }),
  jobs: Type.Record(
    Type.String(),
    Type.Object({
      enabled: Type.Optional(Type.Boolean({ description: 'Whether this job runs.' })),
      cron: Type.Optional(Type.String({ description: "Replaces the job's schedule." })),
      zone: Type.Optional(Type.String({ description: "Replaces the job's time zone." })),
      fixedRate: interval("Replaces the job's schedule: the time from start to start."),
      fixedDelay: interval("Replaces the job's schedule: the time from end to start."),
      initialDelay: Type.Optional(
        Duration({ minimum: 0, description: "Replaces the job's wait after start-up." }),
      ),
    }),
    { default: {}, description: 'Settings of single jobs, by name.' },
  ),
})
