import { isSecretName, maskSecrets } from 'leaven'
import t from 'tap'

t.test('names that suggest a secret are told from those that do not', async (t) => {
  const secret = [
    'db.password',
    'DB_PW',
    'apiKey',
    'api-key',
    'access_token',
    'clientSecret',
    'user[password]',
    'keys[0]',
    'Authorization',
  ]
  const plain = ['server.port', 'keyboard', 'monkey', 'passenger', 'author', 'key-prefix']
  t.strictSame([...secret, ...plain].filter(isSecretName), secret)
})

t.test('secrets inside text are masked, and the rest is kept', async (t) => {
  const cases = {
    'mysql://app:p@ss/w@rd@db:3306/shop': 'mysql://app:******@db:3306/shop',
    'redis://:hunter2@cache': 'redis://:******@cache',
    'url=jdbc:mysql://db/shop?user=app&password=hunter2&ssl=true':
      'url=jdbc:mysql://db/shop?user=app&password=******&ssl=true',
    '{"user":"app","password": "hun\\"ter2"}': '{"user":"app","password": "******"}',
    'node main.js --db.password=hunter2 --port=1': 'node main.js --db.password=****** --port=1',
    'invalid token: expired at http://host:8080/a': 'invalid token: expired at http://host:8080/a',
  }
  for (const [text, masked] of Object.entries(cases)) t.equal(maskSecrets(text), masked)
})
