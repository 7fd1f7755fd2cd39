import t from 'tap'
import { onEachConduit, statusesOf, together } from './client.js'

const kindsOf = (responses) => [...new Set(statusesOf(responses))]

onEachConduit(t, 'favourites at the same time count once each', async (t, { guest, signUp }) => {
  const readers = await together(6, (index) => signUp(`reader${index}`))
  const path = `/articles/${(await readers[0].publish()).slug}`
  const count = async () => (await guest.get(path)).article.favoritesCount

  const liked = await together(24, (index) => readers[index % 6].post(`${path}/favorite`))
  t.same(kindsOf(liked), [200])
  t.ok(liked.every(({ article }) => article.favorited))
  t.equal(await count(), 6)

  const withdrawn = await together(12, (index) => readers[index % 4].delete(`${path}/favorite`))
  t.ok(withdrawn.every(({ article }) => !article.favorited))
  t.equal(await count(), 2)

  const toggle = (index) => readers[0][index % 3 ? 'post' : 'delete'](`${path}/favorite`)
  t.same(kindsOf(await together(30, toggle)), [200])
  await readers[0].delete(`${path}/favorite`)
  t.equal(await count(), 2)
})

onEachConduit(
  t,
  'equal titles and tags at the same time all succeed',
  async (t, { guest, signUp }) => {
    const ada = await signUp('ada')
    const articles = await together(21, () => ada.publish({ title: 'Same', tagList: ['b', 'a'] }))
    t.equal(new Set(articles.map(({ slug }) => slug)).size, 21)
    const page = await guest.get('/articles?tag=a')
    t.same([page.articles.length, page.articlesCount], [20, 21])

    const retag = (index) =>
      ada.put(`/articles/${articles[index % 7].slug}`, { article: { tagList: ['c', 'a'] } })
    t.same(kindsOf(await together(21, retag)), [200])
    t.equal((await guest.get('/articles?tag=c')).articlesCount, 7)
  },
)

onEachConduit(
  t,
  'a write that races with a deletion is done, or finds nothing',
  async (t, { signUp }) => {
    const [ada, bob] = [await signUp('ada'), await signUp('bob')]
    for (let round = 0; round < 10; round++) {
      const path = `/articles/${(await ada.publish({ tagList: ['a'] })).slug}`
      const [deleted, ...others] = await Promise.all([
        ada.delete(path),
        ada.put(path, { article: { tagList: ['b'] } }),
        bob.post(`${path}/favorite`),
        bob.post(`${path}/comments`, { comment: { body: 'Late' } }),
      ])
      t.equal(deleted.status, 204)
      t.same(
        kindsOf(others).filter((status) => status !== 200 && status !== 404),
        [],
      )
    }
    t.same((await bob.get('/tags')).tags, [])
  },
)
