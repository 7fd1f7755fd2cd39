create table users (
  id integer primary key autoincrement,
  name varchar(100) not null,
  email varchar(254) not null unique collate nocase,
  age integer
);
