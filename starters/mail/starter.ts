import {
  anyOf,
  type Bean,
  bean,
  Config,
  HealthIndicator,
  Logger,
  Meters,
  not,
  onBean,
  onExpression,
  onMissingBean,
  onPackage,
  onProperty,
  starter,
  token,
} from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { inboxEndpoint } from './inbox-endpoint.ts'
import { Inbox } from './inbox.ts'
import { Mailer } from './mailer.ts'
import type { Outbox } from './outbox.ts'
import { MailProperties } from './properties.ts'
import { Transport, usesInbox } from './transport.ts'

const MailOutbox = token<Outbox>('mailOutbox')

const mailer: Bean<Mailer> = bean({
  provides: Mailer,
  when: [onMissingBean()],
  inject: { outbox: MailOutbox },
  create: ({ outbox }): Mailer => ({ send: (message) => outbox.send(message) }),
})

const basics = { settings: MailProperties, config: Config, logger: Logger }
const onOwnMailer = onBean(mailer)
const onInbox = onExpression('mail goes to the inbox', ({ config }) => usesInbox(config), {
  remedy: 'set leaven.mail.transport=inbox',
})

const inboxTransport = bean({
  name: 'inboxTransport',
  when: [onOwnMailer, onInbox],
  inject: basics,
  create: async ({ settings, config, logger }) =>
    (await import('./inbox-transport.ts')).openInbox(settings, config, logger),
})

export default starter({
  name: 'mail',
  when: [
    onPackage('nodemailer'),
    onProperty('leaven.mail.enabled', { matchIfMissing: true }),
    anyOf(onProperty('leaven.mail.host'), onProperty('leaven.mail.transport')),
  ],
  beans: [
    mailer,
    bean({
      provides: MailOutbox,
      when: [onOwnMailer],
      inject: { ...basics, transport: Transport },
      check: async ({ settings, config }) =>
        (await import('./message-rules.ts')).messageRules(settings, config),
      create: async ({ transport, logger }, rules) =>
        new (await import('./outbox.ts')).Outbox(transport, rules, logger),
      destroy: (outbox) => outbox.close(),
    }),
    bean({
      provides: Transport,
      name: 'smtp',
      when: [onOwnMailer, not(onInbox)],
      inject: basics,
      check: async ({ settings, config }, { warn }) =>
        (await import('./smtp/server.ts')).smtpServer(settings, config, warn),
      create: async ({ settings, logger }, server) =>
        (await import('./smtp/transport.ts')).openSmtp(server, settings, logger),
      destroy: (smtp) => smtp.close(),
    }),
    inboxTransport,
    bean({
      provides: Transport,
      when: [onOwnMailer, onInbox],
      inject: { inbox: inboxTransport },
      create: ({ inbox }) => inbox,
    }),
    bean({
      provides: Inbox,
      when: [onOwnMailer, onInbox],
      inject: { inbox: inboxTransport },
      create: ({ inbox }) => inbox,
    }),
    bean({
      provides: Endpoint,
      name: 'inboxEndpoint',
      when: [onOwnMailer, onInbox],
      inject: { inbox: Inbox },
      create: ({ inbox }) => inboxEndpoint(inbox),
    }),
    bean({
      provides: HealthIndicator,
      name: 'mailHealth',
      when: [onOwnMailer],
      inject: { transport: Transport },
      create: ({ transport }): HealthIndicator => ({
        name: 'mail',
        check: (signal) => transport.check(signal),
      }),
    }),
    bean({
      provides: Meters,
      name: 'mailMeters',
      when: [onOwnMailer],
      inject: { outbox: MailOutbox },
      create: ({ outbox }) => outbox.meters,
    }),
  ],
  inject: { mailer: Mailer },
  plugin: (fastify, { mailer }) => {
    if (!fastify.hasDecorator('mailer')) fastify.decorate('mailer', mailer)
  },
})
