"""The analysis page, and the routes that only it uses."""

from fastapi import APIRouter

router = APIRouter(include_in_schema=False)
