import { bean, Logger } from 'leaven'
import { html, Mailer } from 'leaven/mail'

export const Welcome = bean({
  name: 'welcome',
  inject: { mailer: Mailer, logger: Logger },
  create: ({ mailer, logger }) => ({
    /** Returns at once, so that no request waits for a slow mail server. Shutdown does wait. */
    send({ name, email }: { name: string; email: string }): void {
      mailer
        .send({
          to: email,
          subject: 'Welcome',
          text: `Glad you came, ${name}.`,
          html: html`<p>Glad you came, <b>${name}</b>.</p>`,
        })
        .catch((error: unknown) => logger.error({ err: error }, 'The welcome mail was not sent.'))
    },
  }),
})
