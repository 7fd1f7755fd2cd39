import { bean, Type } from 'leaven'
import { MailError, Mailer } from 'leaven/mail'
import { controller, ErrorHandler, HttpError } from 'leaven/web'

const Note = Type.Object({
  email: Type.String({ format: 'email', maxLength: 254 }),
  text: Type.String({ minLength: 1, maxLength: 10_000 }),
})

const Receipt = Type.Object({ messageId: Type.String(), accepted: Type.Array(Type.String()) })

// Whoever can call this can write to any address: turn security on before it leaves this machine.
export const mailController = controller({
  name: 'mail',
  path: '/mail',
  inject: { mailer: Mailer },
  routes: (route, { mailer }) => ({
    send: route.post('/', { body: Note, response: Receipt }, ({ body }) =>
      mailer.send({
        to: body.email,
        subject: 'A recipe for you',
        text: body.text,
        attachments: [{ path: 'sourdough.txt', contentType: 'text/plain; charset=utf-8' }],
      }),
    ),
  }),
})

export const mailErrors = bean({
  provides: ErrorHandler,
  name: 'mailErrors',
  create: (): ErrorHandler => ({
    map: (error) =>
      error instanceof MailError
        ? new HttpError(502, 'The mail server did not accept the message', { cause: error })
        : undefined,
  }),
})
