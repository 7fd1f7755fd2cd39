import t from 'tap'
import { onEachConduit, profileOf, refusal } from './client.js'

const MISSING = refusal(404, 'No such article')

onEachConduit(t, 'an article is published, changed and deleted', async (t, { guest, signUp }) => {
  const ada = await signUp('ada')
  const text = { title: 'Crème brûlée!', description: `'; -- ? \\`, body: '🍮'.repeat(100_000) }
  const tagList = ['training', 'dragons', ' dragons', 'Dragons', '']
  const before = Date.now()
  const published = await ada.post('/articles', { article: { ...text, tagList } })
  const { slug, createdAt } = published.article
  const article = {
    ...text,
    slug,
    tagList: ['Dragons', 'dragons', 'training'],
    createdAt,
    updatedAt: createdAt,
    favorited: false,
    favoritesCount: 0,
    author: profileOf('ada'),
  }
  t.strictSame(published, { status: 201, article })
  t.match(slug, /^creme-brulee-[\da-f]+$/)
  t.ok(before <= Date.parse(createdAt) && Date.parse(createdAt) <= Date.now())
  t.strictSame(await guest.get(`/articles/${slug}`), { status: 200, article })
  t.strictSame(await guest.get('/articles'), { status: 200, articles: [article], articlesCount: 1 })

  const edited = await ada.put(`/articles/${slug}`, { article: { title: text.title, body: 'New' } })
  const { updatedAt } = edited.article
  t.strictSame(edited, { status: 200, article: { ...article, body: 'New', updatedAt } })
  t.ok(updatedAt > createdAt)

  const renamed = await ada.put(`/articles/${slug}`, { article: { title: 'Flan', tagList: ['a'] } })
  t.match(renamed.article, { slug: /^flan-/, body: 'New' })
  t.same(renamed.article.tagList, ['a'])
  t.strictSame(await guest.get(`/articles/${slug}`), MISSING)

  const path = `/articles/${renamed.article.slug}`
  await ada.post(`${path}/favorite`)
  await ada.post(`${path}/comments`, { comment: { body: 'Mine' } })
  t.strictSame(await ada.delete(path), { status: 204 })
  t.strictSame(await guest.get(path), MISSING)
  t.strictSame(await guest.get(`${path}/comments`), MISSING)
  t.strictSame(await ada.post(`${path}/favorite`), MISSING)
  t.strictSame(await ada.delete(path), MISSING)
})

onEachConduit(t, 'any title gives a slug that works', async (t, { guest, signUp }) => {
  const ada = await signUp('ada')
  for (const title of ['feed', '日本語', '?/#%', 'long '.repeat(51)]) {
    const { slug } = await ada.publish({ title })
    t.equal((await guest.get(`/articles/${slug}`)).article.title, title)
  }
})

onEachConduit(t, 'lists are filtered and paged, newest first', async (t, { guest, signUp }) => {
  const [ada, bob] = [await signUp('ada'), await signUp('bob')]
  const one = await ada.publish({ title: '1', tagList: ['red', 'blue'] })
  await bob.publish({ title: '2', tagList: ['red'] })
  await ada.publish({ title: '3' })
  await bob.post(`/articles/${one.slug}/favorite`)
  await bob.post('/profiles/ada/follow')

  async function found(caller, query) {
    const { articles, articlesCount } = await caller.get(`/articles${query}`)
    return [articles.map(({ title }) => title).join(''), articlesCount]
  }
  const expected = {
    '': ['321', 3],
    '?limit=1&offset=1': ['2', 3],
    '?offset=3': ['', 3],
    '?tag=red': ['21', 2],
    '?tag=RED': ['', 0],
    '?author=ada': ['31', 2],
    '?author=nobody': ['', 0],
    '?favorited=bob': ['1', 1],
    '?favorited=ada': ['', 0],
    '?tag=red&author=bob': ['2', 1],
  }
  for (const [query, result] of Object.entries(expected)) {
    t.strictSame(await found(guest, query), result, query)
  }
  t.strictSame(await found(bob, '/feed'), ['31', 2])
  t.strictSame(await found(bob, '/feed?limit=1&offset=1'), ['1', 2])
  t.strictSame(await found(ada, '/feed'), ['', 0])

  const liked = { ...one, favoritesCount: 1 }
  t.strictSame((await guest.get('/articles?tag=blue')).articles, [liked])
  t.strictSame((await bob.get('/articles?tag=blue')).articles, [
    { ...liked, favorited: true, author: profileOf('ada', true) },
  ])
})

onEachConduit(t, 'comments are added, listed and deleted', async (t, { guest, signUp }) => {
  const [ada, bob] = [await signUp('ada'), await signUp('bob')]
  const path = `/articles/${(await ada.publish()).slug}/comments`
  const added = await bob.post(path, { comment: { body: 'First' } })
  const { id, createdAt } = added.comment
  const first = { id, createdAt, updatedAt: createdAt, body: 'First', author: profileOf('bob') }
  t.strictSame(added, { status: 200, comment: first })
  const { comment: second } = await ada.post(path, { comment: { body: 'Second' } })
  t.strictSame(await guest.get(path), { status: 200, comments: [first, second] })

  await ada.post('/profiles/bob/follow')
  t.strictSame((await ada.get(path)).comments[0].author, profileOf('bob', true))
  t.strictSame(await bob.delete(`${path}/${id}`), { status: 204 })
  t.strictSame((await guest.get(path)).comments, [second])
  t.strictSame(await bob.delete(`${path}/${id}`), refusal(404, 'No such comment'))
})

onEachConduit(t, 'only an author changes or deletes a thing', async (t, { guest, signUp }) => {
  const [ada, bob] = [await signUp('ada'), await signUp('bob')]
  const article = await ada.publish()
  const path = `/articles/${article.slug}`
  const { comment } = await bob.post(`${path}/comments`, { comment: { body: 'Hello' } })

  const notYours = (thing) => refusal(403, `The ${thing} is not yours`)
  t.strictSame(await bob.put(path, { article: { body: 'Mine now' } }), notYours('article'))
  t.strictSame(await bob.delete(path), notYours('article'))
  t.strictSame(await ada.delete(`${path}/comments/${comment.id}`), notYours('comment'))
  const elsewhere = `/articles/${(await bob.publish()).slug}/comments/${comment.id}`
  t.strictSame(await bob.delete(elsewhere), refusal(404, 'No such comment'))

  t.strictSame((await guest.get(path)).article, article)
  t.strictSame((await guest.get(`${path}/comments`)).comments, [comment])
})

onEachConduit(
  t,
  'the tag list is sorted, and follows every change',
  async (t, { guest, signUp }) => {
    const ada = await signUp('ada')
    const tags = async () => (await guest.get('/tags')).tags
    t.strictSame(await tags(), [])
    const { slug } = await ada.publish({ tagList: ['zebra', 'ant'] })
    await ada.publish({ tagList: ['moth', 'ant'] })
    t.strictSame(await tags(), ['ant', 'moth', 'zebra'])
    await ada.put(`/articles/${slug}`, { article: { tagList: ['bee'] } })
    t.strictSame(await tags(), ['ant', 'bee', 'moth'])
    await ada.delete(`/articles/${slug}`)
    t.strictSame(await tags(), ['ant', 'moth'])
  },
)
