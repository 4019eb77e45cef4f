"""The live page. Only `server`, `guard`, `audience` and `reports` need aiohttp."""
